"""Thomassen, Smith, Seiler and Schiraldi's model of shopping for several categories at one or two stores."""
