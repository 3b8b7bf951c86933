"""FIX as bytes. Text here is Latin-1, so that one character stands for one byte."""
