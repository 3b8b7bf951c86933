"""What runs a service as a process: logs, monitoring, signals and supervision."""
