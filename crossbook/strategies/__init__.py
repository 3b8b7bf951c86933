"""Trading programs. They use only what `crossbook` exports, as yours would."""
