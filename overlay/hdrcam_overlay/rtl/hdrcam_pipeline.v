// From the input FIFO to memory: joins the job table, the store, the staggered rings, the kernels and the ring.
//
// Latency and back-pressure: those of hdrcam_sequencer.

`default_nettype none
`include "hdrcam_tables.vh"

module hdrcam_pipeline #(
    parameter LANES           = 1,
    parameter STAGGER_SAMPLES = 0
) (
    input  wire         clk,
    input  wire         reset,
    input  wire         abandon,

    input  wire         write,
    input  wire [ 15:0] write_address,
    input  wire [ 31:0] write_data,
    input  wire [  1:0] layout,
    input  wire [ 11:0] width,
    input  wire [ 10:0] height,
    input  wire [31:12] store_base,
    input  wire [31:12] store_stride,
    input  wire [ 31:3] slot_words,

    input  wire         pending,
    output wire         accept,
    input  wire         header_abandoned,
    input  wire         header_follows,
    input  wire [ 31:0] header_number,
    input  wire [ 63:0] header_ticks,
    input  wire [ 31:0] header_strobe_ticks,
    input  wire [ 31:0] header_trigger_count,
    input  wire [ 63:0] header_trigger_ticks,
    input  wire         token_valid,
    input  wire [ 64:0] token,
    output wire         token_pop,

    output wire         waiting,
    input  wire         slot_available,
    input  wire [31:12] slot_page,
    output wire         publish,
    output wire         finished,
    output wire [  3:0] loss,
    output wire [ 31:0] frames_written,

    output wire [ 31:0] store_awaddr,
    output wire [  7:0] store_awlen,
    output wire         store_awvalid,
    input  wire         store_awready,
    output wire [ 63:0] store_wdata,
    output wire         store_wlast,
    output wire         store_wvalid,
    input  wire         store_wready,
    input  wire         store_bfailed,
    input  wire         store_bvalid,
    output wire [ 31:0] store_araddr,
    output wire [  7:0] store_arlen,
    output wire         store_arvalid,
    input  wire         store_arready,
    input  wire [ 63:0] store_rdata,
    input  wire         store_rfailed,
    input  wire         store_rlast,
    input  wire         store_rvalid,

    output wire [ 31:0] ring_awaddr,
    output wire [  7:0] ring_awlen,
    output wire         ring_awvalid,
    input  wire         ring_awready,
    output wire [ 63:0] ring_wdata,
    output wire         ring_wlast,
    output wire         ring_wvalid,
    input  wire         ring_wready,
    input  wire         ring_bfailed,
    input  wire         ring_bvalid
);

  wire thinned = layout == `HDRCAM_LAYOUT_THINNED;
  wire [9:0] row_words = width[11:2];

  wire loading, receiving, active, closing, begin_frame, verdict_valid, verdict_good, ended, pixels_done;
  wire storing, composing, bracketed, through_rings, rings_fit, kernels_idle;
  wire store_idle, store_error, ring_idle, ring_error;
  wire [3:0] capture_loss, frame_loss, input_loss;
  wire [3:1] stored_ages, ages_used;

  // The plan stops following the registers a clock before the sequencer acts on it.
  wire planning = loading && !accept;

  hdrcam_sequencer u_sequencer (
      .clk(clk), .reset(reset), .abandon(abandon),
      .pending(pending), .header_abandoned(header_abandoned), .header_follows(header_follows), .loaded(accept),
      .capture_loss(capture_loss), .frame_loss(frame_loss), .storing(storing), .composing(composing),
      .ended(ended), .input_loss(input_loss), .pixels_done(pixels_done), .memory_idle(store_idle && ring_idle),
      .memory_error(store_error || ring_error), .kernels_idle(kernels_idle),
      .waiting(waiting), .loading(loading), .receiving(receiving), .active(active), .closing(closing),
      .begin_frame(begin_frame), .verdict_valid(verdict_valid), .verdict_good(verdict_good), .stored_ages(stored_ages),
      .publish(publish), .finished(finished), .loss(loss), .frames_written(frames_written)
  );

  wire record_valid, job_valid;
  wire [6:0] job_index;
  wire [31:0] job_word;

  hdrcam_jobs u_jobs (
      .clk(clk), .write(write && write_address >> 12 == `HDRCAM_JOB_TABLE >> 12),
      .write_index(write_address[11:2]), .write_data(write_data),
      .loading(loading), .thinned(thinned), .entry(header_number[2:0]), .frames_written(frames_written),
      .width(width), .height(height), .start_ticks(header_ticks), .strobe_ticks(header_strobe_ticks),
      .trigger_count(header_trigger_count), .trigger_ticks(header_trigger_ticks),
      .record_valid(record_valid), .job_valid(job_valid), .job_index(job_index), .word(job_word), .loaded(accept)
  );

  wire [1:0] last_segment, pixel_size;
  wire [7:0] ages;
  wire [12:0] white;
  wire [19:0] plane_words;
  wire [21:0] frame_words;
  wire [47:0] row_delays;

  hdrcam_planner u_planner (
      .clk(clk), .loading(planning), .job_valid(job_valid), .job_index(job_index), .job_word(job_word),
      .number(header_number), .strobe_ticks(header_strobe_ticks), .layout(layout), .width(width),
      .height(height), .store_stride(store_stride), .slot_words(slot_words), .stored_ages(stored_ages),
      .slot_available(slot_available), .rings_fit(rings_fit),
      .capture_loss(capture_loss), .frame_loss(frame_loss), .storing(storing), .composing(composing),
      .bracketed(bracketed), .through_rings(through_rings), .last_segment(last_segment), .ages(ages),
      .ages_used(ages_used), .row_delays(row_delays), .white(white), .pixel_size(pixel_size),
      .plane_words(plane_words), .frame_words(frame_words)
  );

  wire entering, last_plane, keep_plane, sealing, sealed, to_store, to_rings, to_aligner;
  wire store_room, rings_room, aligner_room;
  wire [63:0] word;

  hdrcam_splitter u_splitter (
      .clk(clk), .receiving(receiving), .storing(storing), .composing(composing), .bracketed(bracketed),
      .through_rings(through_rings), .last_segment(last_segment), .plane_words(plane_words),
      .token_valid(token_valid), .token(token), .token_pop(token_pop),
      .entering(entering), .last_plane(last_plane), .keep_plane(keep_plane), .sealing(sealing), .sealed(sealed),
      .room(store_room && rings_room && aligner_room), .word(word),
      .to_store(to_store), .to_rings(to_rings), .to_aligner(to_aligner), .ended(ended), .loss(input_loss)
  );

  wire consumed;
  wire [3:1] stored_push;
  wire [63:0] stored_data;

  hdrcam_store u_store (
      .clk(clk), .reset(reset), .loading(planning), .base(store_base), .stride(store_stride),
      .first_plane(bracketed ? header_number[1:0] : 2'd0), .plane_words(plane_words), .ages(ages_used),
      .entering(entering), .write_plane(keep_plane), .read_planes(composing && !through_rings && last_plane),
      .sealing(sealing), .sealed(sealed), .closing(closing), .idle(store_idle), .error(store_error),
      .push(to_store), .push_data(word), .room(store_room),
      .old_push(stored_push), .old_data(stored_data), .consumed(consumed),
      .awaddr(store_awaddr), .awlen(store_awlen), .awvalid(store_awvalid), .awready(store_awready),
      .wdata(store_wdata), .wlast(store_wlast), .wvalid(store_wvalid), .wready(store_wready),
      .bfailed(store_bfailed), .bvalid(store_bvalid),
      .araddr(store_araddr), .arlen(store_arlen), .arvalid(store_arvalid), .arready(store_arready),
      .rdata(store_rdata), .rfailed(store_rfailed), .rlast(store_rlast), .rvalid(store_rvalid)
  );

  wire [3:0] rings_push;
  wire [63:0] rings_live, rings_old;

  generate
    if (STAGGER_SAMPLES != 0) begin : g_rings
      hdrcam_stagger #(.SAMPLES(STAGGER_SAMPLES)) u_stagger (
          .clk(clk), .loading(planning), .active(active && through_rings), .thinned(thinned),
          .last_segment(last_segment), .row_delays(row_delays), .white(white), .row_words(row_words), .height(height),
          .fit(rings_fit), .push(to_rings), .push_data(word), .room(rings_room),
          .aligner_room(aligner_room), .age_push(rings_push), .live_data(rings_live), .old_data(rings_old)
      );
    end else begin : g_no_rings
      assign {rings_fit, rings_room} = 2'b01;
      assign {rings_push, rings_live, rings_old} = 0;
    end
  endgenerate

  wire samples_valid, samples_ready, pixels_valid, pixels_ready, stats_valid, stats_ready;
  wire [64*LANES-1:0] samples, pixels;
  wire [31:0] stats;

  hdrcam_aligner #(.LANES(LANES)) u_aligner (
      .clk(clk), .active(active), .last_segment(last_segment), .ages(ages), .ages_used(ages_used),
      .push(rings_push | {stored_push, to_aligner}), .live_data(through_rings ? rings_live : word),
      .old_data(through_rings ? rings_old : stored_data), .room(aligner_room), .consumed(consumed),
      .tdata(samples), .tvalid(samples_valid), .tready(samples_ready)
  );

  reg abort;
  always @(posedge clk) abort <= abandon || (verdict_valid && !verdict_good);

  hdrcam_kernels u_kernels (
      .clk(clk), .rst(reset), .abort(abort), .idle(kernels_idle),
      .job_write(job_valid), .job_index(job_index), .job_word(job_word),
      .write(write), .write_address(write_address), .write_data(write_data),
      .start(begin_frame), .width(width), .height(height),
      .verdict_valid(verdict_valid), .verdict_good(verdict_good),
      .s_axis_tdata(samples), .s_axis_tvalid(samples_valid), .s_axis_tready(samples_ready),
      .m_axis_tdata(pixels), .m_axis_tvalid(pixels_valid), .m_axis_tlast(), .m_axis_tready(pixels_ready),
      .stats_axis_tdata(stats), .stats_axis_tvalid(stats_valid), .stats_axis_tlast(), .stats_axis_tready(stats_ready)
  );

  hdrcam_ring #(.LANES(LANES)) u_ring (
      .clk(clk), .reset(reset), .page(slot_page), .pixel_size(pixel_size), .frame_words(frame_words),
      .forget_record(waiting), .record_push(record_valid), .record_word(job_word),
      .begin_pixels(begin_frame), .pixels_done(pixels_done), .closing(closing), .begin_record(verdict_good),
      .idle(ring_idle), .error(ring_error),
      .pixel_tdata(pixels), .pixel_tvalid(pixels_valid), .pixel_tready(pixels_ready),
      .stats_tdata(stats), .stats_tvalid(stats_valid), .stats_tready(stats_ready),
      .awaddr(ring_awaddr), .awlen(ring_awlen), .awvalid(ring_awvalid), .awready(ring_awready),
      .wdata(ring_wdata), .wlast(ring_wlast), .wvalid(ring_wvalid), .wready(ring_wready),
      .bfailed(ring_bfailed), .bvalid(ring_bvalid)
  );

`ifdef HDRCAM_CONTRACTS
  // The sizes and places that the plan was made with.
  reg [31:3] next_slot_words, planned_slot_words;
  reg [31:12] planned_base, planned_stride;
  always @(posedge clk)
    if (planning) begin
      {planned_slot_words, next_slot_words} <= {next_slot_words, slot_words};
      {planned_base, planned_stride}        <= {store_base, store_stride};
    end

  function ends_within(input [31:0] address, input [7:0] length, input [31:12] first_page, input [30:0] words);
    reg [31:0] offset;
    begin
      offset      = address - {first_page, 12'd0};
      ends_within = {2'd0, offset[31:3]} + {23'd0, length} < words;
    end
  endfunction

  wire [30:0] store_words = {planned_stride, 11'd0};
  wire about_to_receive = loading && accept && !header_abandoned && !abandon;
  reg [104:0] earlier_plan;
  wire [104:0] plan = {capture_loss, ages, ages_used, row_delays, plane_words, frame_words};
  always @(posedge clk) earlier_plan <= plan;

  hdrcam_contract the_plan_settles_while_loading (clk, !about_to_receive || plan == earlier_plan);
  hdrcam_contract writes_only_inside_the_slot (
      clk, !ring_awvalid || ends_within(ring_awaddr, ring_awlen, slot_page, {2'd0, planned_slot_words}));
  hdrcam_contract writes_only_inside_the_store (
      clk, !store_awvalid || ends_within(store_awaddr, store_awlen, planned_base, store_words));
  hdrcam_contract reads_only_inside_the_store (
      clk, !store_arvalid || ends_within(store_araddr, store_arlen, planned_base, store_words));
`endif

endmodule

`default_nettype wire
