"""JSON Patch (RFC 6902), in and out."""
