(* Sets of integers as ascending, disjoint ranges. *)

type range = { first : int; last : int }

let inside x r = r.first <= x && x <= r.last

(*@ predicate ascending (rs : range list) =
      match rs with
      | [] -> true
      | [r] -> r.first <= r.last
      | r :: (s :: _ as rest) -> r.first <= r.last < s.first /\ ascending rest *)

let rec mem x = function
  | [] -> false
  | r :: rest -> if x < r.first then false else x <= r.last || mem x rest
(*@ found = mem x rs
      requires ascending rs
      ensures found <-> List.exists (inside x) rs *)

let shift ~by rs = List.map (fun r -> { first = r.first + by; last = r.last + by }) rs
(*@ moved = shift ~by rs
      requires ascending rs
      ensures ascending moved *)

let () = assert (mem 4 (shift ~by:2 [{ first = 1; last = 3 }]))
