"""Takes keyframes out of the graph, so that it grows with the area and not with time.

This is the reduced pose graph of Johannsson et al.: what a keyframe knew becomes edges between
the submaps that it touched.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigh

from ..geometry import Array
from .link import Link, as_pose, between, difference
from .pose_graph import MATCH, NO_SPAN, ODOMETRY, PoseGraph

_MEMORY = 10  # measurements that an edge averages, so that it can still follow a slow change


def absorb(graph: PoseGraph, keyframe: int, host: int, successor: int | None) -> float:
    """Remove the oldest `keyframe`, and hang its edges on the submap `host`.

    The time at which the vehicle was at the host's anchor, if only the tracker's motion since
    has placed the keyframe there. Otherwise NaN.
    """
    edges = graph.edges[graph.edges_at(keyframe)]
    others = (edges["first"] + edges["second"] - keyframe).tolist()
    links = [_link_from(other, edge) for other, edge in zip(others, edges, strict=True)]
    free = graph.nodes["free"]
    direct = np.array([other == host or not (free[other] or free[host]) for other in others])
    evidence = direct & (edges["kind"] <= MATCH)
    if not (edges["kind"][direct] == ODOMETRY).any():
        # Matches alone may leave a direction open. The host is well tied to the last one.
        evidence = (edges["kind"] <= MATCH) & [other != successor for other in others]
    in_host = _fused(
        [
            Link(between(graph.pose(host), graph.pose(others[i])), np.zeros((3, 3))).then(links[i])
            for i in np.flatnonzero(evidence)
        ]
    )
    times = np.where(edges["first"] == keyframe, edges["span"][:, 1], edges["span"][:, 0])
    since = (
        float(times[evidence][0]) if np.compress(evidence, others).tolist() == [host] else np.nan
    )
    graph.remove_node(keyframe)
    for i in np.flatnonzero(~direct):
        link, kind = in_host.then(links[i].inverse()), int(edges["kind"][i])
        if others[i] == successor or kind > MATCH:
            graph.add_edge(host, others[i], link, kind, (since, times[i]))
        else:
            _add_or_average(graph, host, others[i], link, kind, (since, times[i]))
    return since


def _link_from(node: int, edge: Array) -> Link:
    link = Link(as_pose(edge["pose"]), edge["covariance"].copy())
    return link if edge["first"] == node else link.inverse()


def _fused(links: list[Link]) -> Link:
    """Independent estimates of one pose."""
    if len(links) == 1:
        return links[0]
    information = np.linalg.inv([link.covariance for link in links])
    offsets = difference(np.array([link.pose for link in links]), links[0].pose)
    covariance = np.linalg.inv(information.sum(axis=0))
    shift = covariance @ np.einsum("nij,nj->i", information, offsets)
    return Link(as_pose(links[0].pose + shift), (covariance + covariance.T) / 2)


def _add_or_average(
    graph: PoseGraph, first: int, second: int, link: Link, kind: int, span: tuple[float, float]
) -> None:
    """Two submaps have one edge.

    Measurements of it share the errors of the submaps' own reflections, so their average is
    taken to be, in each direction, only as certain as the best of them.
    """
    twins = graph.edges_at(first) & graph.edges_at(second) & (graph.edges["kind"] <= MATCH)
    if not twins.any():
        graph.add_edge(first, second, link, kind, span)
        return
    index = int(twins.argmax())
    edge = graph.edges[index]
    old, count = _link_from(first, edge), min(int(edge["count"]), _MEMORY)
    # Along these axes the old covariance is the identity, and the new one is `ratios`.
    ratios, axes = eigh(link.covariance, old.covariance, check_finite=False)
    back = old.covariance @ axes
    shift = back @ (difference(link.pose, old.pose) @ axes / (1 + count * ratios))
    covariance = back * np.minimum(ratios, 1) @ back.T
    pose, kind = as_pose(old.pose + shift), min(kind, int(edge["kind"]))
    graph.edges[index] = (first, second, pose, covariance, kind, count + 1, NO_SPAN)
