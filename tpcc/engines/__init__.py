"""The databases that the driver can run on."""
