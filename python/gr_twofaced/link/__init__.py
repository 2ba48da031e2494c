"""The radio link: files and packets to baseband samples and back, without GNU Radio."""
