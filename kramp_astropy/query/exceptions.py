"""What can go wrong with a query.

A fault of the network or of a service is an `OSError`, and one of the target a `ValueError`.
"""


class QueryError(Exception):
    """The base of the errors of a query.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.UnknownTargetError, query.QueryError)
    True
    """


class UnknownTargetError(QueryError, ValueError):
    """The service knows no such object, or the text cannot be the name of one.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.UnknownTargetError, ValueError)
    True
    """


class AmbiguousTargetError(QueryError, ValueError):
    """Several objects match. The message lists them.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.AmbiguousTargetError, ValueError)
    True
    """


class EmptyReplyError(QueryError, ValueError):
    """The service has no data for what was asked.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.EmptyReplyError, ValueError)
    True
    """


class BadReplyError(QueryError, OSError):
    """The reply is not what the service sends when it works: a maintenance page, say.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.BadReplyError, OSError)
    True
    """


class ServiceError(QueryError, OSError):
    """The service answered with an HTTP error.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.ServiceError, OSError)
    True
    """


class ServiceTimeoutError(QueryError, TimeoutError):
    """The service did not answer in time.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.ServiceTimeoutError, TimeoutError)
    True
    """


class NoNetworkError(QueryError, ConnectionError):
    """The service could not be reached.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> issubclass(query.NoNetworkError, ConnectionError)
    True
    """
