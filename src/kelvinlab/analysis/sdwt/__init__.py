"""The synthetic double-wavelength technique (Briaudeau 2020), and what else a spectroradiometer measures."""
