"""Drawing edges by their scores, independently or balanced."""
