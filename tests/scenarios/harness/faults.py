"""The controls of ttlproxy-faulty; see tests/faults/faults.c."""
import ctypes
import mmap


class Faults(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64)
                for name in ("failures_on", "failures", "wall_offset", "hung_lookups")]

    @classmethod
    def attach(cls, daemon):
        """Has `daemon` run the faulty program from its next start."""
        path = daemon.directory / "faults"
        path.write_bytes(bytes(ctypes.sizeof(cls)))
        daemon.program = daemon.program.with_name("ttlproxy-faulty")
        daemon.environment["FAULTS_FILE"] = str(path)
        with open(path, "r+b") as file:
            return cls.from_buffer(mmap.mmap(file.fileno(), 0))
