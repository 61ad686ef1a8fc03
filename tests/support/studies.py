"""Simulated participants. What they answer is for tests, and is never a finding."""

import http.client
import json
from urllib.parse import urlsplit

from support.files import write


def study_file(body, name="s.toml"):
    return write(name, f'consent = "May we?"\n{body}')


def request(url, body=None, headers=None):
    """The status, and the answer as JSON if it is that."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=90)
    try:
        data = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", parts.path, data, headers or {})
        response = connection.getresponse()
        content = response.read()
    finally:
        connection.close()
    is_json = response.getheader("content-type") == "application/json"
    return response.status, json.loads(content) if is_json else content


def join(link):
    """Consent, and return the personal link."""
    status, reply = request(f"{link}/consent", {})
    assert status == 200
    return f"{link.rpartition('/')[0]}/{reply['token']}"


def state_of(link):
    status, state = request(f"{link}/state")
    assert status == 200
    return state


def answer_to(state, rate=lambda scale: 1, views=1):
    ratings = {scale: rate(scale) for scale in state["scales"]}
    return {"position": state["position"], "views": views, "seconds": 2.5, "ratings": ratings}
