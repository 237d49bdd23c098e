module type ORDER = sig
  type t

  val compare : t -> t -> int
  (*@ axiom is_order : Order.is_pre_order compare *)
end

module Make (O : ORDER) = struct
  let rec best first = function
    | [] -> first
    | x :: rest -> best (if O.compare x first > 0 then x else first) rest
  (*@ r = best first others
        variant others
        ensures O.compare first r <= 0
        ensures forall x. List.mem x others -> O.compare x r <= 0 *)
end
