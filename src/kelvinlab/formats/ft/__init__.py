"""The files of Fourier-transform thermometry that both records and lab.toml may name."""
