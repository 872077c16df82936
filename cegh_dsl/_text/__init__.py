"""What every layer does with text: decoding it, and wording messages. It needs only the standard library."""
