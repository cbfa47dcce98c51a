from .assets import AssetTable as AssetTable
from .assets import read_assets as read_assets
from .load import read_market as read_market
from .options import ReadOptions as ReadOptions
from .report import Summary as Summary
