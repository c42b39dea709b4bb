"""Values and best moves between the points of the accounts' lattice.

Count the patient backlog as negative. Kinks then lie on the planes where one, two or all three
coordinates add up to a whole number. Those of all three cut each cube of the lattice into two
tetrahedra and an octahedron. The octahedron is cut into four more, around the diagonal whose ends
are worth most, which keeps the values concave. They are linear within each tetrahedron.

Quantities are in steps of the lattice. A table's axes are cheap stock, patient backlog and net, and
a point's net is counted from the table's first.
"""

import math

from procuregym.baselines.signal_sourcing.accounts.axes import CHEAP, NET, PATIENT
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.jit import kernel, lane_function

# A lane's table: where it starts in the flat values, and its size along each axis.
START, NET_SIZE, CHEAP_SIZE, PATIENT_SIZE = range(4)
# A move passes over a kink that is nearer than this.
SHORTEST = 1e-9

Vector = tuple[float, float, float]


@lane_function
def _in_cube(
    values: Floats, corner: int, a: int, b: int, c: int, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """The value and three slopes, with strides a, b and c, around the diagonal from a to b + c."""
    v000, v100, v010, v001 = (
        values[corner],
        values[corner + a],
        values[corner + b],
        values[corner + c],
    )
    v110, v101, v011 = values[corner + a + b], values[corner + a + c], values[corner + b + c]
    if x + y + z <= 1:
        dx, dy, dz = v100 - v000, v010 - v000, v001 - v000
    elif x + y + z >= 2:
        v111 = values[corner + a + b + c]
        dx, dy, dz = v111 - v011, v111 - v101, v111 - v110
        return v111 + (x - 1) * dx + (y - 1) * dy + (z - 1) * dz, dx, dy, dz
    else:
        dy = v110 - v100 if x + y > 1 else v011 - v001
        dz = v101 - v100 if x + z > 1 else v011 - v010
        dx = v100 + dy + dz - v011
    return v100 + (x - 1) * dx + y * dy + z * dz, dx, dy, dz


@kernel
def _read(values: Floats, table: Array, point: Vector) -> tuple[float, Vector]:
    """The value at a point, and its slope along each axis. Beyond the table it goes straight on."""
    net_size, cheap_size, patient_size = table[NET_SIZE], table[CHEAP_SIZE], table[PATIENT_SIZE]
    net, cheap, patient = point[NET], max(point[CHEAP], 0.0), max(point[PATIENT], 0.0)
    i = min(max(math.floor(net), 0), net_size - 2)
    j = max(min(math.floor(cheap), cheap_size - 2), 0)
    k = min(math.floor(patient) + 1, patient_size - 1)
    x, y, z = net - i, cheap - j, k - patient
    far_x = 0 if 0 <= x <= 1 else math.floor(x)
    far_y, far_z = 0 if y <= 1 else math.floor(y), 0 if z >= 0 else math.floor(z)
    x, y, z = x - far_x, y - far_y, z - far_z

    corner = table[START] + (j * patient_size + k) * net_size + i
    b, c = (cheap_size > 1) * patient_size * net_size, (patient_size > 1) * -net_size
    by_net = values[corner + 1] + values[corner + b + c]
    by_cheap = values[corner + b] + values[corner + 1 + c]
    by_patient = values[corner + c] + values[corner + 1 + b]
    if by_net >= max(by_cheap, by_patient):
        value, dx, dy, dz = _in_cube(values, corner, 1, b, c, x, y, z)
    elif by_cheap >= by_patient:
        value, dy, dx, dz = _in_cube(values, corner, b, 1, c, y, x, z)
    else:
        value, dz, dx, dy = _in_cube(values, corner, c, 1, b, z, x, y)
    return value + far_x * dx + far_y * dy + far_z * dz, (dx, dy, -dz)


@lane_function
def _moved(point: Vector, way: Vector, length: float) -> Vector:
    return point[0] + length * way[0], point[1] + length * way[1], point[2] + length * way[2]


@kernel
def _ahead(values: Floats, table: Array, point: Vector, way: Vector) -> tuple[float, float]:
    """How far it is to the next kink, and the slope up to there."""
    length = 1.0 + SHORTEST
    for plane in range(1, 8):
        with_net, with_cheap, with_patient = plane & 1, plane >> 1 & 1, plane >> 2
        speed = with_net * way[NET] + with_cheap * way[CHEAP] - with_patient * way[PATIENT]
        if speed != 0:
            place = with_net * point[NET] + with_cheap * point[CHEAP]
            place = speed * (place - with_patient * point[PATIENT])
            length = min(length, math.floor(place + SHORTEST) + 1 - place)
    slopes = _read(values, table, _moved(point, way, length / 2))[1]
    return length, slopes[0] * way[0] + slopes[1] * way[1] + slopes[2] * way[2]


@kernel
def read(values: Floats, tables: Array, points: Floats, found: Floats) -> None:
    for lane in range(len(points)):
        point = points[lane, 0], points[lane, 1], points[lane, 2]
        found[lane] = _read(values, tables[lane], point)[0]


@kernel
def trade(
    values: Floats,
    tables: Array,
    points: Floats,
    ways: Floats,
    cash: Floats,
    limits: Floats,
    tie: float,
    amounts: Floats,
) -> None:
    """Buy or accept from whichever party gains most, a straight piece at a time, while any gains.

    That is optimal since the parties are substitutes: more of one makes no other worth more.
    """
    for lane in range(len(points)):
        point = points[lane, 0], points[lane, 1], points[lane, 2]
        while True:
            best, most, reach = -1, tie, 0.0
            for party in range(len(cash)):
                if amounts[lane, party] < limits[lane, party]:
                    way = ways[party, 0], ways[party, 1], ways[party, 2]
                    length, slope = _ahead(values, tables[lane], point, way)
                    if slope + cash[party] > most:
                        best, most, reach = party, slope + cash[party], length
            if best < 0:
                break
            total = min(amounts[lane, best] + reach, limits[lane, best])
            way = ways[best, 0], ways[best, 1], ways[best, 2]
            point = _moved(point, way, total - amounts[lane, best])
            amounts[lane, best] = total


@kernel
def withhold(
    values: Floats, tables: Array, points: Floats, zeros: Floats, tie: float, kept: Floats
) -> None:
    """How much of the patient backlog that could be filled had better wait."""
    for lane in range(len(points)):
        net, cheap, patient = points[lane, NET], points[lane, CHEAP], points[lane, PATIENT]
        urgent = min(max(zeros[lane] - net, 0.0), cheap)
        point = net + urgent, cheap - urgent, patient
        dear = max(net - zeros[lane], 0.0)
        possible, filled = min(dear + cheap - urgent, patient), 0.0
        while filled < possible:
            from_dear = filled + SHORTEST < dear
            way = (-1.0, 0.0, -1.0) if from_dear else (0.0, -1.0, -1.0)
            length, slope = _ahead(values, tables[lane], point, way)
            if slope < -tie:
                break
            total = min(filled + length, possible, dear if from_dear else possible)
            point, filled = _moved(point, way, total - filled), total
        kept[lane] = possible - filled
