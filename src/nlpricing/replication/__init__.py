"""The paper's exhibits and our evidence. No user's command imports this wing."""
