"""A three-winding transformer as three legs that meet at a star point."""


def star_legs(first_second: complex, second_third: complex, third_first: complex) -> list[complex]:
    """Each winding's impedance, from those that are measured between two of them."""
    half = (first_second + second_third + third_first) / 2
    legs = [half - opposite for opposite in (second_third, third_first, first_second)]
    # What rounding leaves of a zero would be a coupling of 1e16.
    return [leg if abs(leg.imag) > 1e-12 * abs(half) else complex(leg.real) for leg in legs]
