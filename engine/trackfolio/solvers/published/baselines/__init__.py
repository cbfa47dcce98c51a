"""The allocation rules that Gavriushina's section 3.2 surveys."""
