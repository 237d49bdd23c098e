type ('a, 'b) result = Ok of 'a | Error of 'b

module Either = struct
  type ('a, 'b) t = Left of 'a | Right of 'b

  let left x = Left x
  let right x = Right x
  let is_left = function Left _ -> true | Right _ -> false
  let is_right e = not (is_left e)
  let find_left = function Left x -> Some x | Right _ -> None
  let find_right = function Left _ -> None | Right x -> Some x
  let fold ~left ~right = function Left x -> left x | Right x -> right x
  let map ~left ~right = function Left x -> Left (left x) | Right x -> Right (right x)
  let map_left f = function Left x -> Left (f x) | Right x -> Right x
  let map_right f = function Left x -> Left x | Right x -> Right (f x)
  let iter ~left ~right e : unit = fold ~left ~right e
  let for_all ~left ~right e : bool = fold ~left ~right e

  let equal ~left ~right a b =
    match (a, b) with Left x, Left y -> left x y | Right x, Right y -> right x y | _ -> false

  let compare ~left ~right a b =
    match (a, b) with
    | Left x, Left y -> left x y
    | Right x, Right y -> right x y
    | Left _, Right _ -> -1
    | Right _, Left _ -> 1
end

module List = struct
  include List

  let rec partition_map f xs =
    match xs with
    | [] -> ([], [])
    | x :: rest -> (
        let lefts, rights = partition_map f rest in
        match f x with
        | Either.Left y -> (y :: lefts, rights)
        | Either.Right y -> (lefts, y :: rights))
end

module Option = struct
  type 'a t = 'a option = None | Some of 'a

  let none = None
  let some x = Some x
  let value o ~default = match o with Some x -> x | None -> default
  let get = function Some x -> x
  let bind o f = match o with None -> None | Some x -> f x
  let join = function Some inner -> inner | None -> None
  let map f o = match o with None -> None | Some x -> Some (f x)
  let fold ~none ~some = function None -> none | Some x -> some x
  let iter f = function None -> () | Some x -> f x
  let is_none = function None -> true | Some _ -> false
  let is_some = function None -> false | Some _ -> true
  let equal same a b = match (a, b) with Some x, Some y -> same x y | None, None -> true | _ -> false

  let compare order a b =
    match (a, b) with Some x, Some y -> order x y | None, None -> 0 | None, _ -> -1 | _, None -> 1

  let to_result ~none = function None -> Error none | Some x -> Ok x
  let to_list = function None -> [] | Some x -> [x]
  let to_seq o = List.to_seq (to_list o)
end

module Result = struct
  type ('a, 'e) t = ('a, 'e) result = Ok of 'a | Error of 'e

  let ok x = Ok x
  let error e = Error e
  let value r ~default = match r with Ok x -> x | Error _ -> default
  let get_ok = function Ok x -> x
  let get_error = function Error e -> e
  let bind r f = match r with Ok x -> f x | Error e -> Error e
  let join = function Ok inner -> inner | Error e -> Error e
  let map f = function Ok x -> Ok (f x) | Error e -> Error e
  let map_error f = function Ok x -> Ok x | Error e -> Error (f e)
  let fold ~ok ~error = function Ok x -> ok x | Error e -> error e
  let iter f = function Ok x -> f x | Error _ -> ()
  let iter_error f = function Ok _ -> () | Error e -> f e
  let is_ok = function Ok _ -> true | Error _ -> false
  let is_error r = not (is_ok r)

  let equal ~ok ~error a b =
    match (a, b) with Ok x, Ok y -> ok x y | Error x, Error y -> error x y | _ -> false

  let compare ~ok ~error a b =
    match (a, b) with
    | Ok x, Ok y -> ok x y
    | Error x, Error y -> error x y
    | Ok _, Error _ -> -1
    | Error _, Ok _ -> 1

  let to_option = function Ok x -> Some x | Error _ -> None
  let to_list = function Ok x -> [x] | Error _ -> []
  let to_seq r = List.to_seq (to_list r)
end
