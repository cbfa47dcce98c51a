"""Why a mandate is impossible: screening, conflicts and remedies."""
