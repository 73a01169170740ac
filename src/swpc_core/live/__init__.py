"""Decode a Lab Streaming Layer stream as it arrives, and publish the commands."""
