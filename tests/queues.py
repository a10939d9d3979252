"""A queue's processes, and how its items ended."""

import psutil

from kelvinlab.profile.queue.folder import QueueFolder


def processes_of(data):
    folder = QueueFolder(data)
    return [
        folder.process("redis"),
        folder.process("manager"),
        *folder.process("manager").children(recursive=True),
    ]


def all_gone(processes):
    return not psutil.wait_procs(processes, timeout=10)[1]


def endings(status):
    return [item["status"] for item in status["finished"]]
