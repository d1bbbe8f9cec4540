"""The paper's empirical exhibits, on a stand-in or on a user's file."""
