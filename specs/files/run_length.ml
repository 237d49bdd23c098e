(* Run-length coding of characters. *)

let rec repeat n (c : char) = if n = 0 then [] else c :: repeat (n - 1) c
(*@ cs = repeat n c
      requires n >= 0
      ensures List.length cs = n *)

(*@ predicate positive (runs : (int * char) list) = List.for_all (fun (n, _) -> n > 0) runs *)

let rec decode = function [] -> [] | (n, c) :: rest -> repeat n c @ decode rest
(*@ cs = decode runs
      requires positive runs *)

let rec encode = function
  | [] -> []
  | c :: rest -> (
      match encode rest with
      | (n, d) :: runs when c = d -> (n + 1, d) :: runs
      | runs -> (1, c) :: runs)
(*@ runs = encode cs
      ensures positive runs
      ensures decode runs = cs *)

let () = assert (encode ['a'; 'a'; 'b'] = [(2, 'a'); (1, 'b')])
