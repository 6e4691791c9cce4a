"""What the plug-in for online policies costs at the papers' scale: `make policy-speed`."""
