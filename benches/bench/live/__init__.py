"""Subscriptions: how soon a revoke or an edit reaches its subscribers, and what sockets cost."""

WORKLOAD = "live"
# Documents in each subscription.
PAGE = 20
REVOKES = 400
# Each of a document of its own, and heard by a page of subscribers.
EDITS = 400
# Enough for a whole page of documents, and for each revoke to take a grant of its own.
FEWEST_SOCKETS = max(PAGE, REVOKES // PAGE)
MOST_SOCKETS = 20_000
