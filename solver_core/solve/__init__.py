"""The paper's two schemes, and the adaptive one."""
