"""Keeping a table, such as the worst events, inside a product, and getting tables out of one."""

import weakref
from collections.abc import Callable
from functools import wraps

import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.columns import units_of

MakeTable = Callable[[xr.Dataset], pd.DataFrame]


def once_per_product(make: MakeTable) -> MakeTable:
    """Decorates a function that makes a table, so that a product's headline, claims and figures share the work.

    Each caller gets a copy. A product must not be changed in place once a table has been made from it.
    """
    tables: dict[int, pd.DataFrame] = {}  # by id, since a dataset cannot be hashed

    @wraps(make)
    def table_of(product: xr.Dataset) -> pd.DataFrame:
        if id(product) not in tables:
            tables[id(product)] = make(product)
            weakref.finalize(product, tables.pop, id(product), None)
        return tables[id(product)].copy()

    return table_of


def as_variables(name: str, table: pd.DataFrame) -> xr.Dataset:
    """The variables `NAME_COLUMN`, along the dimension `NAME`."""
    variables = {}
    for place, (column, values) in enumerate(table.items()):
        array = values.to_numpy() if pd.api.types.is_numeric_dtype(values) else values.to_numpy(object)
        variables[f"{name}_{column}"] = (name, array, {"column": place} | units_of(str(column)))
    return xr.Dataset(variables)


def as_table(product: xr.Dataset, name: str) -> pd.DataFrame:
    listed = {str(key): variable for key, variable in product.variables.items() if variable.dims == (name,)}
    ordered = sorted(listed, key=lambda key: listed[key].attrs["column"])
    return pd.DataFrame({key.removeprefix(f"{name}_"): listed[key].values for key in ordered})


def sums_of(partial: Partial, kind: str, columns: list[str]) -> pd.DataFrame:
    """The sums whose key begins with `kind`: the rest of the key, and the total in the last column."""
    return pd.DataFrame(
        sorted((*key[1:], total) for key, total in partial.sums.items() if key[0] == kind), columns=columns
    )
