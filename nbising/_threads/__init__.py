"""Threads and executors for one call, with cancelling and progress."""
