"""Files of traces. Each opens as plain traces, and gets its geometry afterward."""
