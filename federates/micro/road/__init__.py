"""The microscopic road model: car following, lane changing and right of way."""
