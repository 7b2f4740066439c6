"""An index of bonds or loans: what it selects, holds, receives and is worth."""
