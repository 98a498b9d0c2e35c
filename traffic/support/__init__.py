"""What several parts share: errors, limits, files, validated tables and copying."""
