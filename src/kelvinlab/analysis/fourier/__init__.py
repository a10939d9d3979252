"""From interferograms to spectra, for any Fourier-transform spectrometer."""
