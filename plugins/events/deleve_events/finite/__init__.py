"""A system whose variables are all whole or listed, as a finite model."""
