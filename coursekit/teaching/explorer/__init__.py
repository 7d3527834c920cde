"""The frame that every explorer is built on."""
