add_library(spidev_shim MODULE spidev_shim.c)
# It defines open() and open64() apart, so the headers must not make one of the other.
target_compile_options(spidev_shim PRIVATE -U_FILE_OFFSET_BITS -U_FORTIFY_SOURCE)

add_executable(floor floor.c)
