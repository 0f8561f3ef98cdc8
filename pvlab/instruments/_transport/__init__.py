"""Where bytes go in and out: addresses, VISA sessions, and GPIB adapters."""
