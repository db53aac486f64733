"""The app's entry point: `streamlit run app.py`."""

import sys
from pathlib import Path

import streamlit as st

ROOT = Path(__file__).resolve().parent
if str(ROOT) not in sys.path:
    sys.path.insert(0, str(ROOT))

# The shell lies inside pages/, where Streamlit's own page discovery can't bypass it on a deep link.
app = st.App(ROOT / "pages" / "_shell.py")
