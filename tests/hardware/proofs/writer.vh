  // A burst writer's lemma, and the work that it has left once it is closed. The prover repeats this for each writer.
  wire ${name}_idle = ${path}.idle;
  wire ${name}_closed = ${path}.closed;
  wire ${name}_sending = ${path}.sending;
  wire ${name}_word_valid = ${path}.word_valid;
  wire ${name}_awvalid = ${path}.awvalid;
  wire ${name}_awready = ${path}.awready;
  wire ${name}_wvalid = ${path}.wvalid;
  wire ${name}_wready = ${path}.wready;
  wire ${name}_bvalid = ${path}.bvalid;
  wire [6:0] ${name}_level = ${path}.level;
  wire [3:0] ${name}_beats_left = ${path}.beats_left;
  wire [3:0] ${name}_unanswered = ${path}.unanswered;
  wire [3:0] ${name}_addressed = ${path}.addressed;
  wire [3:0] ${name}_delivered = ${path}.delivered;

  wire [4:0] ${name}_in_burst = ${name}_sending ? ${name}_beats_left + 5'd1 : 5'd0;
  wire [6:0] ${name}_unasked = ${name}_level - ${name}_in_burst;
  wire [18:0] ${name}_work = {
    ${name}_unasked, ${name}_in_burst, ${name}_awvalid, ${name}_unanswered,
    ${name}_level != 0 && !${name}_word_valid, !${name}_idle
  };
  wire ${name}_owed = ${name}_awvalid || ${name}_wvalid || (${name}_addressed != 0 && ${name}_delivered != 0);
  wire ${name}_served = (${name}_awvalid && ${name}_awready) || (${name}_wvalid && ${name}_wready) || ${name}_bvalid;

  hdrcam_contract ${name}_counts_its_bursts (
      clk, {1'b0, ${name}_unanswered} == ${name}_addressed + ${name}_awvalid
           && {1'b0, ${name}_unanswered} == ${name}_delivered + ${name}_sending);
