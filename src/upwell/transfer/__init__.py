"""Radiative transfer: the exact and the fast engine, training and Jacobians."""

from typing import TYPE_CHECKING, Any

from upwell._c import simd
from upwell._moved import submodules
from upwell.transfer.arrays import Radiances
from upwell.transfer.engines.model import FastModel, load_model
from upwell.transfer.simulator import Simulator, simulate
from upwell.transfer.views.scattering import ScatteringLayer

if TYPE_CHECKING:
    from upwell.transfer.training.trainer import train

__all__ = ["FastModel", "Radiances", "ScatteringLayer", "Simulator", "load_model", "simd", "simulate", "train"]


def __getattr__(name: str) -> Any:
    if name == "train":
        from upwell.transfer.training.trainer import train

        return train
    return submodules(__name__)(name)
