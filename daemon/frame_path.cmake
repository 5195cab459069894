# A frame finds the caches cold, and pays for each page of code that it enters. These are the
# functions on its way that are not inlined, in order; side by side they fill a third of the pages.
set(FRAME_PATH
  on_readable fill find_unread read_head deliver on_received parse
  on_dmx patch_find resume_admit universe_is_returning universe_admit sequence_check universe_store
  flow_arrived flow_publish segment_update decode layer_write_bytes levels_of_bytes fixture_touch
  set_gathering alarm_move clock_wind on_heard on_after_sleep on_before_sleep
  lights_flush mix fixture_arbitrate update_control supplies_share output_shape on_mail follow_loop
  run watchdog_expect bus_master_show show_family show_together encode command_word shift_spi_ddr
  spidev_transfer send_batch succeed line_due_ns bus_master_report mailbox_hand_back rate_add
  on_posted)

list(TRANSFORM FRAME_PATH REPLACE ".+" "*(.text.\\0 .text.\\0.*)" OUTPUT_VARIABLE sections)
list(JOIN sections "\n" sections)
set(script ${CMAKE_CURRENT_BINARY_DIR}/frame_path.ld)
file(CONFIGURE OUTPUT ${script}
  CONTENT "SECTIONS { .text.frame_path : {\n${sections}\n} } INSERT BEFORE .text;\n")

# Not every linker can insert a section.
include(CheckLinkerFlag)
check_linker_flag(C "LINKER:-T,${script}" LINKER_INSERTS_SECTIONS)
if(LINKER_INSERTS_SECTIONS)
  target_link_options(ledgate PRIVATE -ffunction-sections "LINKER:-T,${script}")
  set_property(TARGET ledgate APPEND PROPERTY LINK_DEPENDS ${script})
endif()
