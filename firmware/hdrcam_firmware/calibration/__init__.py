"""What the camera learns about its sensor from the live image."""

from hdrcam_firmware.calibration.calibration import Calibration, nominal_black_dn

__all__ = ["Calibration", "nominal_black_dn"]
