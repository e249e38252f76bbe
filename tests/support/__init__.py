"""Files and servers for the tests, written without the code under test."""
