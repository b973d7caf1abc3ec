"""What can go wrong with a query.

A fault of the network or of a service is an `OSError`, and one of the target a `ValueError`.
"""


class QueryError(Exception):
    """The base of the errors of a query.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> try:
    ...     query.fetch_observations("")  # Text that cannot be a target is never sent.
    ... except query.QueryError as error:
    ...     print(type(error).__name__, isinstance(error, ValueError))
    UnknownTargetError True
    """


class UnknownTargetError(QueryError, ValueError):
    """The service knows no such object, or the text is no name. `QueryError` has an example."""


class AmbiguousTargetError(QueryError, ValueError):
    """Several objects match. The message lists them. `QueryError` has an example."""


class EmptyReplyError(QueryError, ValueError):
    """The service has no data for what was asked. `QueryError` has an example."""


class BadReplyError(QueryError, OSError):
    """The reply cannot be used: a maintenance page, say. `QueryError` has an example."""


class ServiceError(QueryError, OSError):
    """The service answered with an HTTP error. `QueryError` has an example."""


class ServiceTimeoutError(QueryError, TimeoutError):
    """The service did not answer in time. `QueryError` has an example."""


class NoNetworkError(QueryError, ConnectionError):
    """The service could not be reached. `QueryError` has an example."""
