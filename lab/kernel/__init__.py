"""Runs system tests on Debian's own kernel, in QEMU. See docs/lab.md."""
