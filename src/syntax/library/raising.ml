(* The library's partial functions, each with the exception that OCaml raises. These are what a
   handler or a `raises` clause sees. Within them, a call to the library is known to return. *)

module Raising_helper = struct
  let char_of_int n = if n < 0 || n > 255 then invalid_arg "char_of_int" else char_of_int n
  let bool_of_string s = match bool_of_string_opt s with Some b -> b | None -> invalid_arg "bool_of_string"
  let int_of_string s = match int_of_string_opt s with Some n -> n | None -> failwith "int_of_string"
  let found_helper = function Some x -> x | None -> raise Not_found

  module Char = struct
    let chr n = if n < 0 || n > 255 then invalid_arg "Char.chr" else Char.chr n
  end

  module Option = struct
    let get = function Some x -> x | None -> invalid_arg "option is None"
  end

  module Result = struct
    let get_ok = function Ok x -> x | Error _ -> invalid_arg "result is Error _"
    let get_error = function Error e -> e | Ok _ -> invalid_arg "result is Ok _"
  end

  module Array = struct
    let get a i = if i < 0 || i >= Array.length a then invalid_arg "index out of bounds" else Array.get a i
    let init n f = if n < 0 then invalid_arg "Array.init" else Array.init n f
    let make n x = if n < 0 then invalid_arg "Array.make" else Array.make n x
  end

  module String = struct
    let get s i = if i < 0 || i >= String.length s then invalid_arg "index out of bounds" else String.get s i
    let init n f = if n < 0 then invalid_arg "Bytes.create" else String.init n f

    let sub s start count =
      if start < 0 || count < 0 || start + count > String.length s then invalid_arg "String.sub / Bytes.sub"
      else String.sub s start count

    let forwards_helper name s i = if i < 0 || i > String.length s then invalid_arg name
    let backwards_helper name s i = if i < -1 || i >= String.length s then invalid_arg name

    let index_from_opt s i c =
      forwards_helper "String.index_from_opt / Bytes.index_from_opt" s i;
      String.index_from_opt s i c

    let rindex_from_opt s i c =
      backwards_helper "String.rindex_from_opt / Bytes.rindex_from_opt" s i;
      String.rindex_from_opt s i c

    let index_from s i c =
      forwards_helper "String.index_from / Bytes.index_from" s i;
      found_helper (String.index_from_opt s i c)

    let rindex_from s i c =
      backwards_helper "String.rindex_from / Bytes.rindex_from" s i;
      found_helper (String.rindex_from_opt s i c)

    let contains_from s i c =
      forwards_helper "String.contains_from / Bytes.contains_from" s i;
      String.contains_from s i c

    let index s c = found_helper (String.index_opt s c)
    let rindex s c = found_helper (String.rindex_opt s c)
  end

  module List = struct
    let hd = function x :: _ -> x | [] -> failwith "hd"
    let tl = function _ :: rest -> rest | [] -> failwith "tl"

    let nth xs n =
      if n < 0 then invalid_arg "List.nth" else if n >= List.length xs then failwith "nth" else List.nth xs n

    let nth_opt xs n = if n < 0 then invalid_arg "List.nth" else List.nth_opt xs n
    let init n f = if n < 0 then invalid_arg "List.init" else List.init n f
    let find p xs = found_helper (List.find_opt p xs)
    let assoc key pairs = found_helper (List.assoc_opt key pairs)
    let same_length_helper name xs ys = if List.length xs <> List.length ys then invalid_arg name
    let combine xs ys = same_length_helper "List.combine" xs ys; List.combine xs ys
    let fold_right2 f xs ys acc = same_length_helper "List.fold_right2" xs ys; List.fold_right2 f xs ys acc

    let rec pairwise_helper name f acc xs ys =
      match (xs, ys) with
      | [], [] -> acc
      | x :: xt, y :: yt -> pairwise_helper name f (f acc x y) xt yt
      | _ -> invalid_arg name

    let fold_left2 f acc xs ys = pairwise_helper "List.fold_left2" f acc xs ys
    let iter2 f xs ys = pairwise_helper "List.iter2" (fun () x y -> f x y) () xs ys
    let rev_map2 f xs ys = pairwise_helper "List.rev_map2" (fun acc x y -> f x y :: acc) [] xs ys

    let rec map2 f xs ys =
      match (xs, ys) with
      | [], [] -> []
      | x :: xt, y :: yt -> f x y :: map2 f xt yt
      | _ -> invalid_arg "List.map2"

    let rec for_all2 p xs ys =
      match (xs, ys) with
      | [], [] -> true
      | x :: xt, y :: yt -> p x y && for_all2 p xt yt
      | _ -> invalid_arg "List.for_all2"

    let rec exists2 p xs ys =
      match (xs, ys) with
      | [], [] -> false
      | x :: xt, y :: yt -> p x y || exists2 p xt yt
      | _ -> invalid_arg "List.exists2"
  end
end
