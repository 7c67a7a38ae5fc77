"""The Python end of the R package, which runs ``python -m fritl_bridge.r_server`` as its child.

The server first prints one line of JSON with its ``protocol`` and ``version``. Each line that it
then reads is the JSON name of a folder. There ``request.json`` names a function of `calls`, with
its ``arguments``, its ``tables`` and R's working ``directory``. The server writes ``reply.json``,
with ``warnings`` and a ``value`` or an ``error``, and prints a line to say so. Progress bars go to
standard error, which R relays. When its input closes, the server abandons its work and ends.
"""

#: The R package checks this number. Raise both when requests or replies change incompatibly.
PROTOCOL = 1
