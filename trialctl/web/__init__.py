"""The web page: parse, call the service, show. No rule of a trial lives here."""
